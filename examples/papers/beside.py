"""What the five scripts share. Each prints rows of docs/validation.md, and saves its figures in the current folder."""

from pathlib import Path

from matplotlib import pyplot

pyplot.style.use("tableau-colorblind10")

EXAMPLES = Path(__file__).parent.parent


def beside(*rows):
    print("| Quantity | Paper | ecoweed |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |")


def each(values, form):
    return ", ".join(format(value, form) for value in values)


def panels(rows, columns):
    return pyplot.subplots(rows, columns, figsize=(5.6 * columns, 4 * rows), layout="constrained")[1].ravel()


def save(name):
    pyplot.savefig(name, dpi=110)
    pyplot.close()
    print(f"\nThe figures are in {name}.")
