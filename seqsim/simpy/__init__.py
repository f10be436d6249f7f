"""Control of a SimPy model."""
