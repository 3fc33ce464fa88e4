"""All that exists only for the folders, rules, paper files and records of earlier releases."""
