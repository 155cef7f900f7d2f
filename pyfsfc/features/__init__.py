"""From features of every kind to groups of scores. Nothing here sees a label."""
