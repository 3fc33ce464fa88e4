"""The functions that `import herbivory` offers."""
