"""The interface that all methods stand behind, and the parts they share."""
