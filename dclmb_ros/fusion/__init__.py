"""The mathematics between vehicles: tables of tracks in and out."""
