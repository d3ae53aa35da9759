"""The dispatcher's board: a web app that follows the plant. It schedules only by calling `solve` and `replan`."""
