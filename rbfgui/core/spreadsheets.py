"""Text for a CSV file that a spreadsheet may open."""


def spreadsheet_text(cell: str) -> str:
    """`cell`, with an apostrophe before anything that would be run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
