"""The leaves of a whole job: they pick the object up, let it go, and decide to try again."""
