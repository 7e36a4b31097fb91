"""Results for people: one `Report` for each study, shown in the terminal or written to a folder."""
