"""Tables that stay on disk: one pass regroups their cells, which then mean what they do in any table."""
