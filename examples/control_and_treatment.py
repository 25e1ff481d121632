"""Control against treatment: five simulated pairs of each. The treatment stops their aligning."""

import fishinfer

filming = {"runs": 5, "duration": 300, "arena": "circle:25", "tracking_noise": 0.03}
control = fishinfer.simulate("zebrafish", seed=1, **filming)
treated = fishinfer.simulate("zebrafish", seed=2, settings={"alignment": 0}, **filming)

# With your own folders, in which each recording is one replicate:
# fishinfer compare control/ --against treated/ --fps 30 --scale 0.05 --model none -o comparison
# For more groups, repeated trials or covariates, give a table with --design.
contrast = fishinfer.compare(control, against=treated, models="none", output="comparison")
print(contrast)  # and open comparison/comparison.html

# Alignment is gone, but other responses differ too, although their rules are the same. A response
# is a mean over what the fish met, and these pairs now swim further apart, where attraction is
# stronger. With models="speed-turn" the rules are compared too, and only k_v differs.
