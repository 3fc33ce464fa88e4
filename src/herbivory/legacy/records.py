"""Records of releases 1.0 and 1.1, whose verdicts followed other rules.

superseded.json has each entry that those releases recorded otherwise: what it was, what it is (null if its row
was merged into another), and whether the rules changed or the result was corrected.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

from herbivory.archive.record import RULES, RULES_KEY, Record, differences

_SUPERSEDED = Path(__file__).with_name("superseded.json")


@dataclass
class Migration:
    record: Record
    rules: list[str] = field(default_factory=list)  # what the change of rules did
    corrected: list[str] = field(default_factory=list)  # the entries that a later release computes better
    dropped: list[str] = field(default_factory=list)  # those of an edited paper, which cannot be translated


def migrated(record: Record) -> Migration:
    """The record as today's release would have written it. The user's own entries stay."""
    migration = Migration(dict(record))
    if record.get(RULES_KEY) == RULES:
        return migration
    migration.record[RULES_KEY] = RULES
    for name, entry in json.loads(_SUPERSEDED.read_bytes()).items():
        if name not in record or (entry["is"] is not None and _agree(name, record[name], entry["is"])):
            continue
        is_as_released = any(_agree(name, record[name], old) for old in entry["was"])
        if not is_as_released and entry["cause"] != "rules":
            continue
        del migration.record[name]
        if not is_as_released:
            migration.dropped.append(name)
            continue
        if entry["is"] is not None:
            migration.record[name] = entry["is"]
        if entry["cause"] == "rules":
            migration.rules.append(f"{name}: {_change(record[name], entry['is'])}")
        else:
            migration.corrected.append(name)
    return migration


def renewed(record: Record, shipped: Record) -> Record:
    """Migrated, and with our newer entries for each paper on which the two records agree."""
    record = migrated(record).record
    for part in {name.partition("/")[0] for name in record}:
        theirs, ours = (
            {n: v for n, v in each.items() if n.startswith(f"{part}/")} for each in (record, shipped)
        )
        if not any(differences(theirs, ours)):
            record |= ours
    return record


def _agree(name: str, one: object, other: object) -> bool:
    return not any(differences({name: one}, {name: other}))


def _change(old: object, new: object) -> str:
    if new is None:
        return "the row is merged into another"
    return f"{old} is now {new}" if isinstance(new, str) else "the row has other readings"
