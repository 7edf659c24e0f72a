"""The observation level. Its physics is written apart from the stages, so that they share no mistake."""
