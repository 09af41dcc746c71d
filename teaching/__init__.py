"""The teaching kit: labs made from the book's exercises, their grading, and two capstones."""
