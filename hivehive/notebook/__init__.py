"""The field notebook: notes, glossary and flash cards."""
