# Independent entries. Needs n and p.
name: independent
