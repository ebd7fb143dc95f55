"""The local web app: a third door to the pipeline. The server never imports JAX; its worker does.

server, guard, routes       listening, who may ask, and what each request does
draft, uploads, examples    what the user has entered, kept on disk
fields, menus, known        the form, the readers' options as menus, and the form as a config
preview, points, plot       the draft as it is read
recipe                      one fit, as a command, as Python and as a plan
fits, downloads             a folder for each fit
supervisor, worker          the process that fits
answer, advice              what it writes for the page
pages, wording              HTML, and the pipeline's messages in the page's words
"""
