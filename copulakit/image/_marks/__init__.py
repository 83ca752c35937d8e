"""What a user has shown: the classes of some pixels, from a painted image or from shapes."""
