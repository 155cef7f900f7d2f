"""Parsing the responses that users give, and matching them to subjects. It joins ``io`` to ``outcomes``."""
