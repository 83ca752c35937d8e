"""From a table with text, booleans and categories to rows of numbers, and back."""
