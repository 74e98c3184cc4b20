function callback = guarded(work, shape)
    % GUARDED  The form in which the gateway takes a callback, which never raises.
    %   WORK is [value, array] = work(x, step), and gets x reshaped to SHAPE, or else as a column.
    if nargin < 2
        callback = @(x, step) attempt(work, x, step);
    else
        callback = @(x, step) attempt(work, reshape(x, shape), step);
    end
end

function [failure, value, array] = attempt(work, x, step)
    failure = [];
    value = 0;
    array = [];
    try
        % Octave 10 only lends x, and the gateway frees it. The product is a copy, which WORK may return or keep.
        [value, array] = work(1 * x, step);
    catch caught
        failure = caught;
        if strcmp(caught.identifier, 'specopt:undefined')
            % From f1 or f2, the gateway passes this on as NaN, and raises it only if the library refuses that.
            failure = struct('message', caught.message, 'identifier', 'specopt:callback', 'is_undefined', true);
        elseif exist('OCTAVE_VERSION', 'builtin')
            % An object does not survive the trip through Octave's MEX interface.
            failure = struct('message', caught.message, 'identifier', caught.identifier, 'stack', caught.stack);
        end
    end
end
