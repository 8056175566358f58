import http.client
import socket

import pytest
from flask import Flask

from tvparam.app.server import answering


@pytest.mark.slow
def test_the_server_has_ended_before_its_socket_is_closed():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with answering(Flask("empty"), listener) as thread:
            connection = http.client.HTTPConnection(*listener.getsockname())
            connection.request("GET", "/")
            assert connection.getresponse().status == 404
        assert not thread.is_alive()
        connection.close()
