"""Our own approximations, which solve a network a station or two at a time."""
