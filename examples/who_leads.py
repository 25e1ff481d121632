"""Who leads? Three simulated zebrafish, of which fish 1 pays no attention to the others."""

import fishinfer

# One value for each fish: attraction, alignment and keeping up.
deaf_first = {"k_p": [0, 6, 6], "k_v": [0, 12, 12], "k_s": [0, 4, 4]}
trio = fishinfer.simulate(
    "zebrafish", fish=3, arena="circle:30", duration=900, settings=deaf_first, tracking_noise=0.03
)

# With your own file: fishinfer responses trio.txt --fps 30 --scale 0.05 -o leaders
found = fishinfer.responses(trio)
print(found.influence)  # how strongly `to` responds to `from`
print(found.lead)  # each fish's share of the lead
found.save("leaders")  # open leaders/responses.html
