"""Weather from Open-Meteo, and a visitor's rough location."""
