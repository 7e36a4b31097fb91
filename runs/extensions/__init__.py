"""What users add: plugins, and the optional parts of the package."""
