KeyValue = dict
