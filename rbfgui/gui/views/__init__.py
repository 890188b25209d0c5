"""The widgets that show pictures and charts."""
