"""Where bytes and live readings come from: files, pipes, archives and interfaces."""
