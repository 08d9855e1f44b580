# All that the results and the scene view need of one vehicle's fusion step.

uint8 FORMAT_VERSION=1

uint8 version
string vehicle
float64 time            # s on the stamps' clock.
TrackTable fused
TrackTable alone        # What the vehicle's own filter would report at the same time.
float64[10] pose        # As in LmbPosterior.
float64[] sectors       # As in LmbPosterior.
uint16[] neighbours     # Ids of the vehicles heard directly.
uint32 sent_bytes       # Broadcast since the previous step.
uint32 largest_message  # Bytes.
float32 cpu_ms          # Spent since the previous step in the filter, the rounds, encoding and decoding.
