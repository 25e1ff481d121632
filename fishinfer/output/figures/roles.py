"""The distributions of real fish beside those of virtual fish or robots."""

from matplotlib.figure import Figure

from fishinfer.measures.analysis.group import Group
from fishinfer.output.figures import style

_ROLES = {"fish": ("real", style.VERMILION), "stimulus": ("virtual or robot", style.BLUE)}


def plot_roles(group: Group) -> Figure:
    quantities = group.roles.groupby(["quantity", "unit"], sort=False)
    figure, grid = style.new_figure(-(-len(quantities) // 3), 3, panel=(3.4, 2.3))
    for axes, ((name, unit), table) in zip(grid.flat, quantities, strict=False):
        for role, rows in table.groupby("role"):
            label, colour = _ROLES[role]
            axes.plot(rows["value"], rows["density"], color=colour, label=label)
        axes.set(xlabel=f"{name.replace('_', ' ')} ({unit})", ylabel="density", ylim=(0, None))
    for axes in grid.flat[len(quantities) :]:
        axes.remove()
    grid[0, 0].legend(fontsize=8, frameon=False)
    figure.suptitle(style.plain(group.name))
    return figure
