"""Results as Markdown."""


def print_table(title, header, rows):
    """Floats get one decimal. Each row is printed as it comes, since some take minutes."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = [f"{c:.1f}".replace("nan", "") if isinstance(c, float) else str(c) for c in row]
        print(f"| {' | '.join(cells)} |", flush=True)
