"""Reading photos in every format as upright sRGB pixels, and drawing pictures of masks."""
