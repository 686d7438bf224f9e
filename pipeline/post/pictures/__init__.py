"""Pictures. pyvista draws the bodies; matplotlib sets them on the page, and draws members and charts."""
