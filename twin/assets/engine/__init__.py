"""The wear of a whole engine."""
