"""Where the simulated stations stand."""

import numpy as np

from pipeline.simulation.streams import stream

# Latitude, longitude and height of towns and islands, roughly. The first two are in Europe, for the masers.
_PLACES = """
42.0 13.6 700;48.1 11.3 640;78.2 15.4 480;67.9 21.0 400;37.0 -25.1 250;5.2 -52.7 10;46.8 -56.2 30
-7.9 -14.4 100;-51.7 -57.9 50;-72.0 2.5 1290;-21.2 55.6 1550;-49.4 70.3 70;-22.3 166.4 80;-17.6 -149.6 90
-13.3 -176.2 50;71.0 -8.5 70;50.0 5.1 370;40.4 -4.2 830;64.1 -21.9 90;28.3 -16.5 2400;14.7 -17.4 50
0.4 9.7 30;-25.9 27.7 1500;-33.9 18.5 80;-1.3 36.8 1700;9.0 38.8 2400;30.0 31.2 100;26.2 50.6 10
41.3 69.3 440;55.8 37.6 200;55.0 82.9 150;52.2 104.3 500;62.0 129.7 100;53.0 158.7 100;69.4 88.4 50
39.9 116.4 80;35.7 139.7 60;25.0 121.5 40;29.7 91.1 3620;13.0 77.6 840;-7.3 72.4 -60;1.3 103.8 40
14.6 121.1 90;13.6 144.9 200;-12.2 96.8 -35;-12.5 131.0 80;-31.8 115.9 10;-35.4 149.0 670;-43.5 172.6 30
-9.4 160.0 120;8.7 167.7 40;21.3 -157.9 20;28.2 -177.4 10;64.9 -147.7 300;49.3 -123.1 60;35.4 -116.9 990
40.0 -105.3 1650;19.4 -99.1 2240;38.9 -77.1 50;58.8 -94.1 -20;76.5 -68.8 40;62.5 -114.5 180;18.3 -66.8 300
4.6 -74.1 2580;-0.7 -90.3 10;-16.5 -71.5 2490;-33.2 -70.7 720;-27.1 -109.3 120;-15.9 -47.9 1100
-3.9 -38.4 20;-34.9 -57.9 30;-37.1 -12.3 50;-64.8 -64.1 30;-77.8 166.7 100;-66.3 110.5 20;-67.6 62.9 60
-46.9 37.9 40;-25.1 -130.1 200;-54.5 158.9 -10;13.5 2.2 220
"""


def sites(count: int) -> np.ndarray:
    """Latitude, longitude (radians) and height of each station.

    After the first two, each is the place farthest from those before it, so that a network of any size covers
    the globe. When the places run out they are used again, some tens of kilometres off.
    """
    places = np.array(_PLACES.replace(";", " ").split(), dtype=float).reshape(-1, 3)
    places[:, :2] = np.radians(places[:, :2])
    latitude, longitude, _ = places.T
    up = np.stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    closeness, order = up.T @ up, [0, 1]
    while len(order) < len(places):
        order.append(int(np.argmin(closeness[order].max(axis=0))))
    chosen = places[np.resize(order, count)]
    chosen[len(places) :, :2] += stream(0, "sites").normal(0, np.radians(0.4), (count, 2))[len(places) :]
    return chosen
