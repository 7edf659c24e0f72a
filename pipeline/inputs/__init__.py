"""What the user's files hold, and which of them a run uses."""
