"""Our speed beside the peers', on AN4. Each comparison is a module with a function `rows`."""
