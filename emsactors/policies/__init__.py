"""The choices of a service: a read-only view goes in, and a typed decision comes out."""
