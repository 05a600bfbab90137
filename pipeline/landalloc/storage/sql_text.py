"""Users' text as SQL, so that none of it is taken for code."""


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def quoted(*columns: str) -> str:
    return ", ".join('"' + column.replace('"', '""') + '"' for column in columns)
