"""A model of my own: write the equations once, then simulate, fit and validate them.

The speed v and the turn rate ω each relax towards a wanted value, with noise:

    dv = (cruise − v) / speed_memory dt + speed_noise dW
    dω = (ω* − ω) / turn_memory dt + turn_noise dZ
    ω* = avoid · exp(−r_w / 5 cm) sin θ_w + mean[pull · tanh(d / reach) sin ψ + copy · sin Δφ]
"""

import jax.numpy as jnp  # so that the fit can differentiate the equations
import matplotlib.pyplot as plt

import fishinfer
from fishinfer import Noise, Parameter, SwimmingFamily


def drift(rules, fish, senses):
    """All but the relaxation, which `noise` gives."""
    others, gain = senses.neighbours, rules.gain
    wall = rules.avoid * jnp.exp(-senses.wall_distance / 5) * senses.sin_wall_angle
    pull = rules.pull * jnp.tanh(others.distance / rules.reach) * others.sin_viewing_angle
    copy = rules.copy * others.sin_heading_difference
    turn = gain["wall"] * wall + others.mean(gain["attraction"] * pull + gain["alignment"] * copy)
    return fish.moving(speed=rules.cruise / rules.speed_memory, turn_rate=turn / rules.turn_memory)


def noise(rules, fish):
    return {
        "speed": Noise(1 / rules.speed_memory, rules.speed_noise),
        "turn_rate": Noise(1 / rules.turn_memory, rules.turn_noise),
    }


family = SwimmingFamily(
    name="saturating",
    drift=drift,
    noise=noise,
    terms=("wall", "attraction", "alignment"),
    social_terms=("attraction", "alignment"),
    parameters=(  # each default is where a fit starts
        Parameter("cruise", 5, "cm/s", lower=0),
        Parameter("speed_memory", 0.5, "s", lower=0.05),
        Parameter("speed_noise", 1, "cm/s^1.5", lower=0),
        Parameter("turn_memory", 0.5, "s", lower=0.05),
        Parameter("turn_noise", 1, "rad/s^1.5", lower=0),
        Parameter("avoid", 0, "rad/s", terms=("wall",)),
        Parameter("pull", 0, "rad/s", terms=("attraction",)),
        Parameter("reach", 10, "cm", lower=0.1, terms=("attraction",)),
        Parameter("copy", 0, "rad/s", terms=("alignment",)),
    ),
)
fishinfer.register_family(family)

# Before you fit real fish, check that the fit finds values that you chose. These simulated fish
# attract each other, but do not align.
truth = {"cruise": 8, "speed_memory": 1, "speed_noise": 2.5, "turn_memory": 0.25, "turn_noise": 3}
truth |= {"avoid": 3, "pull": 2, "reach": 5, "copy": 0}
model = fishinfer.Model(family="saturating", parameters=truth)
pair = fishinfer.simulate(model, arena="circle:30", duration=600, tracking_noise=0.03, seed=1)

fit = fishinfer.fit(pair, family)
validation = fishinfer.validate(fit, pair, quick=True)
print(fit, validation.sentence, sep="\n")
# For your own recordings, with the whole report: fishinfer.run(files, "out", model=family)

table = fit.parameters.set_index("name").loc[list(truth)]
figure, axes = plt.subplots(figsize=(6.4, 3), layout="constrained")
labels = table.index + " (" + table.unit + ")"
axes.hlines(labels, table.lower, table.upper, lw=6, label="95% interval")
axes.plot(list(truth.values()), labels, "k|", ms=12, label="truth")
axes.legend()
figure.savefig("recovered.png", dpi=150)
