"""What plays, illustrates and publishes the manual."""
