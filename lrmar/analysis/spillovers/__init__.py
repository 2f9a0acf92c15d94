"""What follows a change in one place. All of it is association, not the effect of a policy."""
