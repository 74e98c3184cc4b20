function require_map(map)
    % REQUIRE_MAP  An error unless MAP came from specopt_map.
    if ~isstruct(map) || ~isfield(map, 'parts')
        error('specopt:invalid', 'the map must come from specopt_map');
    end
end
