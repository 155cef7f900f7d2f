"""Arrays, series and the objects of other libraries. None of those libraries is imported."""
