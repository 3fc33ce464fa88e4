"""Translate the records of releases 1.0 and 1.1, whose verdicts followed other rules.

Without this, `herbivory verify` would report the changes between releases as faults of the user's build. The
file superseded.json has each entry that those releases recorded otherwise, with three keys:

    was     The values that it had in those releases, as a list.
    is      Its value today, or null if the claim was merged into another.
    cause   "rules" if the rules for verdicts have changed, or "corrected" if a result is more accurate.

A record that follows today's edition of the rules is never translated. So a release that changes the shipped
record must add the entries to that file, and raise `RULES_EDITION` in `archive/record.py`.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from herbivory.archive.record import RULES_EDITION, RULES_KEY, Record, find_differences

_SUPERSEDED = Path(__file__).with_name("superseded.json")


@dataclass
class Migration:
    """A translated record, with an account of what the translation did.

    Attributes:
        record: The record as today's release would have written it.
        rules: A description of each entry that has changed with the rules.
        corrected: The names of the entries that a later release computes better.
        dropped: The names of the entries that cannot be translated, because the user has edited their paper.
    """

    record: Record
    rules: list[str] = field(default_factory=list)
    corrected: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)

    def explain(self) -> list[str]:
        """Return lines that tell the user what differs only because the record is of an earlier release."""
        lines = [f"A change of rules, not of results: {change}" for change in self.rules]
        for name in self.dropped:
            lines.append(f"Not compared, since its rules have changed and its value is your own: {name}")
        for name in self.corrected:
            lines.append(f"Corrected by a later release, and compared with the corrected value: {name}")
        if lines:
            lines.append("The record is that of an earlier release. `herbivory upgrade` renews it.")
        return lines


def migrate_record(record: Record) -> Migration:
    """Translate a record of any release into today's. The user's own entries stay as they are."""
    migration = Migration(dict(record))
    if record.get(RULES_KEY) == RULES_EDITION:
        return migration
    migration.record[RULES_KEY] = RULES_EDITION
    for name, change in json.loads(_SUPERSEDED.read_bytes()).items():
        if name in record:
            _migrate_entry(migration, name, change)
    return migration


def _migrate_entry(migration: Migration, name: str, change: dict[str, Any]) -> None:
    """Apply one entry of superseded.json to the record."""
    recorded = migration.record[name]
    present = change["is"]
    is_change_of_rules = change["cause"] == "rules"
    if present is not None and _agree(name, recorded, present):
        return

    if not any(_agree(name, recorded, released) for released in change["was"]):
        # The value is the user's own. It can still be compared, unless it was judged by other rules.
        if is_change_of_rules:
            del migration.record[name]
            migration.dropped.append(name)
        return

    del migration.record[name]
    if present is not None:
        migration.record[name] = present
    if is_change_of_rules:
        migration.rules.append(f"{name}: {_describe_change(recorded, present)}")
    else:
        migration.corrected.append(name)


def renew_record(record: Record, shipped: Record) -> Record:
    """Return a user's record translated, with today's entries for each paper that is unchanged.

    Args:
        record: The user's record, of an earlier release.
        shipped: The record that comes with this release.
    """
    record = migrate_record(record).record
    for part in {name.partition("/")[0] for name in record}:
        shipped_entries = _select_part(shipped, part)
        if not find_differences(_select_part(record, part), shipped_entries):
            record |= shipped_entries
    return record


def _select_part(record: Record, part: str) -> Record:
    """Return the entries of one paper or sweep."""
    return {name: value for name, value in record.items() if name.startswith(f"{part}/")}


def _agree(name: str, one: object, other: object) -> bool:
    """Return whether two values of an entry are the same within its tolerance."""
    return not find_differences({name: one}, {name: other})


def _describe_change(old: object, new: object) -> str:
    if new is None:
        return "the row is merged into another"
    if isinstance(new, str):
        return f"{old} is now {new}"
    return "the row has other readings"
