"""Reading files, dates, transforms, the checked panel and the bundled data."""
