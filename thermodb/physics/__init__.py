"""The model: plain functions of numbers and arrays in SI units. docs/model.md gives the equations."""
