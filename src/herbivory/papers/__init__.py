"""What is particular to each paper: its analysis, figures and evidence."""
