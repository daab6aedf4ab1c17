"""Who is who: the admin key, users, sessions, tokens and device keys."""
