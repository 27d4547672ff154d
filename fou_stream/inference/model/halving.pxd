# All of it follows from the annotations.
